id: echobeat_rate_plot
label: QT GUI Rate Plot
category: '[Echobeat]/Plots'
flags: [python]

parameters:
-   id: span_s
    label: Span (s)
    dtype: real
    default: '60'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   {domain: message, id: events}

asserts:
- ${ 1 <= span_s <= 86400 }

templates:
    imports: import echobeat.plots
    make: |-
        echobeat.plots.RatePlot(${span_s})
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    The running heart and breathing rates, and the rate of each single beat.

    Connect it after Vital Signs or Vital Rates.

file_format: 1
