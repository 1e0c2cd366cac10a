"""PAR and diffuse models on plain arrays whose first axis is time."""
