"""Groups of areas whose dengue behaves alike."""
