"""The sources of the methods, as documents cite them."""

#: The end of the paper's title. No author's notation changes it, and its X is raised.
CITED_MODEL = {
    "text": "GI^X/M/c/N Model",
    "latex": "GI$^X$/M/c/N Model",
    "markdown": "GI<sup>X</sup>/M/c/N Model",
    "html": "GI<sup>X</sup>/M/c/N Model",
}
#: By the name under which a text mentions them.
SOURCES = {
    "El-Taha": (
        "M. El-Taha and T. Michaud, “An Efficient Method to Compute the Stationary "
        f"Probabilities of the {CITED_MODEL['text']}”, University of Southern Maine."
    ),
    "Gaver": (
        "D. P. Gaver, P. A. Jacobs and G. Latouche, “Finite birth-and-death models in randomly "
        "changing environments”, Advances in Applied Probability 16, 1984."
    ),
    "Neuts": (
        "M. F. Neuts, “Matrix-Geometric Solutions in Stochastic Models: An Algorithmic Approach”, "
        "Johns Hopkins University Press, 1981."
    ),
    "Takács": (
        "L. Takács, “Introduction to the Theory of Queues”, Oxford University Press, New York, "
        "1962."
    ),
}


def sources_in(text: str) -> list[str]:
    """The sources whose authors `text` mentions."""
    return [source for name, source in SOURCES.items() if name in text]
