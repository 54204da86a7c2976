from gisrisk.cli import main

main()
