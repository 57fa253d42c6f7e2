# No dependency needs its install script, and pnpm fails unless it is told so.
strictDepBuilds: false
allowBuilds:
  classic-level: false
  esbuild: false
  exifreader: false
