"""Protective measures: drawn, sized, tried and compared."""
