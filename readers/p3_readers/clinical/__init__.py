"""What a clinic's systems exchange. Each gives the fields `patient` and `date`."""
