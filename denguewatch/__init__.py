"""Weekly dengue early warning."""
