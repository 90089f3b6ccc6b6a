"""OCR: the text of images and of scanned pages."""
