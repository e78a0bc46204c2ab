from ddop_bridge.cli.main import main

main()
