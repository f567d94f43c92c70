"""What a person sees: map styles, charts, reports and the menu."""
