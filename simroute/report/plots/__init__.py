"""The plots. Each draws on the axes that it is handed; `simroute.report` exports them."""
