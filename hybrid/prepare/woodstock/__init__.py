"""Models in the text format of Remsoft's Woodstock. docs/woodstock.md says what is read."""
