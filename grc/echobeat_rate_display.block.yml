id: echobeat_rate_display
label: QT GUI Rate Display
category: '[Echobeat]/Plots'
flags: [python]

parameters:
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   {domain: message, id: events}

templates:
    imports: import echobeat.plots
    make: |-
        echobeat.plots.RateDisplay()
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    The present heart and breathing rates, in figures that can be read across a room. A rate that
    is no longer measured becomes a dash.

    Connect it after Vital Signs or Vital Rates.

file_format: 1
