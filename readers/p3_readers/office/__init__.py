"""Word processing, presentations, workbooks and books, in packages, compound files and RTF."""
