"""The source of the method, as documents cite it."""

#: The end of the paper's title. No author's notation changes it, and its X is raised.
CITED_MODEL = {
    "text": "GI^X/M/c/N Model",
    "latex": "GI$^X$/M/c/N Model",
    "markdown": "GI<sup>X</sup>/M/c/N Model",
    "html": "GI<sup>X</sup>/M/c/N Model",
}
CITATION = (
    "The method follows Muhammad El-Taha and Thomas "
    "Michaud, “An Efficient Method to Compute the Stationary Probabilities of the "
    f"{CITED_MODEL['text']}”."
)
