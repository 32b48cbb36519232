"""EMD, EEMD and CEEMDAN computed by PyEMD, the reference engine. Signals here have unit variance."""

import numpy as np
import PyEMD

from relmodels.decomposition.ensembles import NOISE


def modes(signal: np.ndarray, method: str, most: int, trials: int, seed: int) -> np.ndarray:
    if method == "emd":
        sifter = PyEMD.EMD()
        sifter.emd(signal, max_imf=most)
        return np.asarray(sifter.get_imfs_and_residue()[0])
    # PyEMD's worker processes would make the noise depend on the number of cores.
    if method == "eemd":
        width = NOISE / np.ptp(signal)
        ensemble = PyEMD.EEMD(trials=trials, noise_width=width, parallel=False, separate_trends=True)
    else:
        ensemble = PyEMD.CEEMDAN(trials=trials, parallel=False)
    ensemble.noise_seed(seed)
    return np.asarray(ensemble(signal, max_imf=most))[:-1][:most]
