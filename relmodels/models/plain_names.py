"""Descriptive names of the pool's members, for a reader who doesn't know their short names."""

_PLAIN_NAMES = {
    "local-rate": "the filter of the recent rate",
    "rate-network": "the neural network of rates",
    "growth": "the mix of growth curves",
    "eemd-svr-arima": "the hybrid of cycles and trend",
    "emd-gep": "the hybrid with evolved formulas",
    "emd-drnn": "the hybrid with recurrent networks",
    "pca-inw": "the regression on covariates",
    "effort": "the model of test effort",
    "chronos": "the pretrained model",
}


def plain_name(model: str, capital: bool = False) -> str:
    """Return a model's descriptive name. One that has none, such as a user's own, keeps its short name."""
    plain = _PLAIN_NAMES.get(model.partition(":")[0])
    return model if plain is None else plain.capitalize() if capital else plain
