"""How test effort finds defects: the model behind a plan of effort, a what-if on effort and a budget."""
