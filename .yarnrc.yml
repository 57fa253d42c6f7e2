nodeLinker: node-modules
enableScripts: false
