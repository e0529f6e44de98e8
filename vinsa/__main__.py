from vinsa.cli import main

main()
