"""What each built-in model is, in one line."""

from relmodels.models.growth.curves import CURVES
from relmodels.models.registry import PUBLISHED

_DESCRIPTIONS = {
    "auto": "the default: a pool of the quick models, weighted by their record",
    "all": "auto with emd-gep and emd-drnn, for nightly runs",
    "local-rate": "filters that follow a drifting failure rate",
    "rate-network": "a small network, trained on simulated failure processes",
    "trailing": "the baseline, which resamples the last 20 values",
    "eemd-svr-arima": "EEMD, then SVR for each IMF and ARIMA for the residue (Sun et al., 2019)",
    "emd-gep": "EMD, then gene expression programming (Zhang et al., 2013)",
    "emd-drnn": "EMD, then a recurrent network on each component's phase space",
    "effort": "what a plan of test effort should find",
    "pca-inw": "kernel regression on principal components (Wang et al., 2016)",
    "nw": "plain Nadaraya-Watson kernel regression",
    "arima": "ARIMA on the whole series",
    "drnn": "a recurrent network on the whole series",
    "gep": "gene expression programming on the whole series",
    "gep:zhang": "gep with the settings of Zhang et al., but for their number of generations",
    "emd-gep:zhang": "emd-gep:published with the settings of Zhang et al., but for their number of generations",
    "gmdh": "a polynomial network on the whole series",
    "holt-winters": "exponential smoothing with a damped trend",
    "mlr": "linear regression on earlier values",
    "rvm": "a relevance vector machine on the whole series",
    "svr": "support vector regression on the whole series",
    "growth": "all the growth curves, averaged by their Akaike weights",
    "jelinski-moranda": "each fix removes one of N equal faults; needs times between failures",
    "geometric": "Moranda's model: each fix cuts the rate by the same factor; needs times between failures",
    "littlewood-verrall": "each fix is likely, but not sure, to lower the rate; needs times between failures",
    "schneidewind": "an exponential fall in the failures per period, fitted from a chosen period on",
    "auto-pretrained": "auto with chronos",
    "chronos": "Amazon's pretrained general forecaster",
}


def description_of(name: str) -> str:
    if name in CURVES:
        return f"a growth curve with {'a finite total of' if CURVES[name].bounded else 'no bound on the'} failures"
    if name in PUBLISHED:
        return f"{name.partition(':')[0]} as its paper has it"
    return _DESCRIPTIONS.get(name) or _DESCRIPTIONS.get(name.partition(":")[0], "")
