"""The 2-D model as a study: from the settings and the site to an outcome."""
