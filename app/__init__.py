"""The flowrecon service: HTTP API, job engine, store, historians and dashboard."""
