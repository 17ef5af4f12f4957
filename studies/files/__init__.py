"""Reading and writing studies, and folders of output."""
