"""Weather Underground stations: history tables, the JSON inside pages, and the API."""
