"""Measures of a community: its diversity and variability, its realised web, and its use of space.

A measure that is not defined, such as the evenness of one species, is NaN. Standard deviations
divide by the number of values. A name that ends in ``_published`` follows the program of Lurgi et
al. (2016) where that differs from the standard definition.
"""

HEADLINE = (
    "richness",
    "shannon_bits",
    "evenness",
    "cv_population",
    "cv_total",
    "links",
    "connectance",
    "is_mean",
    "is_area_mean",
    "moran_i",
)
