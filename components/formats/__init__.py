"""Reading and writing files: tables, workbooks and curves."""
