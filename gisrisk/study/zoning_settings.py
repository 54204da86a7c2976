"""The `[zoning]` table of a study file."""

from gisrisk.study.section import Section


class ZoningSettings(Section):
    """How exceedance maps become zones."""

    def files(self) -> list[str]:
        return []
