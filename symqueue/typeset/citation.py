"""The source of the method, as documents cite it."""

CITATION = (
    "The transition probabilities and the cut equations follow Muhammad El-Taha and Thomas "
    "Michaud, “An Efficient Method to Compute the Stationary Probabilities of the "
    "GI^X/M/c/N Model”."
)
