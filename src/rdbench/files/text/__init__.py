"""Tables of text and spreadsheets, as people save them. Where one reads two ways, we ask."""
