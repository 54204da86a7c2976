"""From the impacts of any hazard to the risk of buildings and roads."""
