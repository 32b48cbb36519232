"""Reading tables of metrics as releases."""
