"""Files of records: delimited text, JSON, and what all workbooks share."""
