"""Where to invest. Each method changes a study and has `smc` evaluate it."""
