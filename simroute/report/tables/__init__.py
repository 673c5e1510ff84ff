"""The one set of tables, as text that the terminal, HTML, Markdown and LaTeX can all set."""
