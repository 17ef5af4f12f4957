"""The `smc` command. Each subject has its flags, and apart from them its commands, which are slow to import."""
