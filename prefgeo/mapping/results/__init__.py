"""The fits that users hold, and how saved ones are opened."""
