from simroute.cli import main

main()
