from downturn.cli.app import main

main()
