"""Maps as they are downloaded: in folders and archives, in tiles, as tables of points, as solids."""
