export const STYLE = `
:root { color-scheme: light dark; --faint: #8883; --soft: light-dark(#59636e, #9aa4af) }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1100px; margin: 2rem auto; padding: 0 1rem }
h1 { margin: 0; font-size: 1.7rem; overflow-wrap: anywhere }
h2 { margin: 2.2rem 0 .8rem; padding-bottom: .2rem; border-bottom: 1px solid var(--faint); font-size: 1.15rem }
p, dt, th, footer { color: var(--soft) }
p { margin: .2rem 0 }
.alert { margin: .8rem 0; padding: .5rem .8rem; border-left: 4px solid #d9730d; background: #d9730d1c; color: inherit; white-space: pre-wrap }
dl { display: flex; flex-wrap: wrap; gap: .6rem 2.5rem; margin: 1.2rem 0 0 }
dt { font-size: .85rem }
dd { margin: 0; font-size: 1.3rem }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); gap: 1.2rem 2rem }
figure { margin: 0; break-inside: avoid }
figcaption { font-weight: 600; text-align: center; margin-bottom: .3rem; overflow-wrap: anywhere }
svg { display: block; width: 100%; height: auto }
.wide { overflow-x: auto; margin-bottom: 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .15rem .8rem; text-align: right; border-bottom: 1px solid var(--faint) }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
th { font-weight: 500 }
pre { padding: .8rem 1rem; background: #8881; border-radius: 6px; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 13px }
footer { margin: 2rem 0; font-size: .85rem }
`;
