"""A look inside the models: growth models fitted by maximum likelihood, and the stages of a decomposition."""
