"""Tables of any format. Arrow holds their cells, whether they come from text or have types."""
