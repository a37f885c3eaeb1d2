"""Case exports, as surveillance units save them."""
