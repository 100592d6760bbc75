"""What each measure of a community is, in a few words for a table."""

from inference.measures.community import GROUPS

MEANINGS = {
    "total": "Summed abundance",
    "richness": "Species present in a sample",
    "shannon_bits": "Shannon diversity, in bits",
    "evenness": "Pielou's evenness, from 0 to 1",
    "inverse_simpson": "Simpson's effective number of species",
    "cv_population": "Standard deviation over mean, for the average species",
    "cv_total": "Standard deviation over mean, for the summed abundance",
    "synchrony": "1 if all species rise and fall together, 0 if they cancel",
    "h2": "Entropy of the mutualists' meals over their links",
    "nodf": "Nestedness of plants and mutualists, from 0 to 100",
    "meals": "Bites and kills",
    "links": "Links with a meal",
    "is_mean": "Mean interaction strength",
    "is_median": "Median interaction strength",
    "is_rate_mean": "Mean interaction strength per unit of time",
    "is_area_mean": "Mean interaction strength × living area",
    "web_species": "Species with a link",
    "link_density": "Links per species",
    "connectance": "Links over the square of the species",
    "generality": "Resources per consumer",
    "vulnerability": "Consumers per resource",
    "generality_sd": "Spread of the numbers of resources, over link density",
    "vulnerability_sd": "Spread of the numbers of consumers, over link density",
    "generality_bersier": "Effective resources per consumer, weighted by meals",
    "vulnerability_bersier": "Effective consumers per resource, weighted by meals",
    "generality_published": "Resources per consumer, weighted by meals",
    "vulnerability_published": "Consumers per resource, weighted by meals",
    "basal_share": "Species that were eaten, and ate no other",
    "intermediate_share": "Species that ate, and were eaten",
    "top_share": "Species that no other ate",
    "omnivore_share": "Species that ate both plants and animals",
    "cannibal_share": "Species that ate their own kind",
    "loop_share": "Species in a loop with others",
    "components": "Unconnected parts of the web",
    "clustering": "Share of the pairs of a species' partners that are linked",
    "max_similarity": "Jaccard similarity to the most similar species",
    "compartmentalisation": "Share of their partners that two species have in common",
    "may_criterion": "Mean strength × √(species × connectance)",
    "trophic_level": "Mean trophic level; a plant's is 1",
    "max_trophic_level": "Highest trophic level",
    "chain_length": "Links from an animal to the nearest plant",
    "living_area": "Cells of habitat",
    "occupancy": "Share of those that hold a species",
    "range_area": "Area of the circle that holds 97% of a species",
    "cv_range": "Standard deviation over mean of the range area",
    "cv_density": "Standard deviation over mean of abundance per range area",
    "moran_i": "Moran's I: above 0, a species is clumped",
    "geary_c": "Geary's C: below 1, a species is clumped",
}


def meaning(name: str) -> str:
    """That of any measure, also of one trophic group or as published."""
    if name in MEANINGS:
        return MEANINGS[name]
    for group in GROUPS:
        if (measure := name.removeprefix(f"{group.replace(' ', '_')}_")) != name:
            return f"{MEANINGS[measure]}: {group}s"
    return f"{name.removesuffix('_published')} as the published program has it"
