"""The data that the page's replay plays back."""
