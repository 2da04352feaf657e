class K:
    first=2; growth=1.08; z=3.5; lowz=4.0; full=1.3; lown=2; r0=0.25; skip=1.0; merge=1.0; coarse=0.15; hope=2.0; cap=4
    fitn=2.5; reshape=0.3; ereshape=0.15; inj=1.5; jump=0.6; pop=0.7; rough=1.3; hr=3; hs=12; hx=3.0
    wd=1.0; wl=8.0; ws=0.05; ww=1.0; wws=0.03; settle=0.1; wr=0.25; wr2=0.3; wgrow=1.5; wpop=1.0; late=300; shr=0.6; shr2=0.8
    w0=0.3; wp=1.5; floor=1e-3; whope=3.0; wsmall=0.03; lp=0.5; dp=3; probe=1.0; zn=3; cs=1.0; rmax=0.15; quit=1e9; wstart=0
