"""Maps: where things lie (`geometry`), what to show (`network`), and the picture itself (`canvas`)."""
