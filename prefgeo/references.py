"""The papers whose methods a map may use."""

REFERENCES = {
    "Diggle, Menezes and Su, 2010": (
        "Diggle, P. J., Menezes, R. and Su, T. (2010). Geostatistical inference under preferential sampling. "
        "Journal of the Royal Statistical Society C 59, 191–232."
    ),
    "Dinsdale and Salibian-Barrera, 2019": (
        "Dinsdale, D. and Salibian-Barrera, M. (2019). Modelling ocean temperatures from bio-probes under "
        "preferential sampling. Annals of Applied Statistics 13, 713–745."
    ),
    "Kristensen and others, 2016": (
        "Kristensen, K., Nielsen, A., Berg, C. W., Skaug, H. and Bell, B. M. (2016). TMB: automatic "
        "differentiation and Laplace approximation. Journal of Statistical Software 70(5), 1–21."
    ),
    "Le Gratiet and Garnier, 2014": (
        "Le Gratiet, L. and Garnier, J. (2014). Recursive co-kriging model for design of computer experiments "
        "with multiple levels of fidelity. International Journal for Uncertainty Quantification 4, 365–386."
    ),
    "Lindgren, Rue and Lindström, 2011": (
        "Lindgren, F., Rue, H. and Lindström, J. (2011). An explicit link between Gaussian fields and Gaussian "
        "Markov random fields: the stochastic partial differential equation approach. Journal of the Royal "
        "Statistical Society B 73, 423–498."
    ),
    "Paciorek and Schervish, 2006": (
        "Paciorek, C. J. and Schervish, M. J. (2006). Spatial modelling using a new class of nonstationary "
        "covariance functions. Environmetrics 17, 483–506."
    ),
    "Vecchia, 1988": (
        "Vecchia, A. V. (1988). Estimation and model identification for continuous spatial processes. "
        "Journal of the Royal Statistical Society B 50, 297–312."
    ),
}


def cited_in(text: str) -> list[str]:
    return [reference for citation, reference in REFERENCES.items() if citation in text]
