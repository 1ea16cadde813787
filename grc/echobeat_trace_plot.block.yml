id: echobeat_trace_plot
label: QT GUI Trace Plot
category: '[Echobeat]/Plots'
flags: [python]

parameters:
-   id: title
    label: Title
    dtype: string
    default: "'Displacement'"
-   id: span_s
    label: Span (s)
    dtype: real
    default: '12'
    hide: part
-   id: in0_rate_hz
    label: Input Rate (Hz)
    dtype: raw
    default: auto
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   {domain: stream, dtype: float, label: in}
-   {domain: message, id: events, optional: true}

asserts:
- ${ 1 <= span_s <= 600 }
- ${ in0_rate_hz == 'auto' or in0_rate_hz > 0 }

templates:
    imports: |-
        import echobeat.plots
        from echobeat import auto
    make: |-
        echobeat.plots.TracePlot(${title}, ${span_s}, ${in0_rate_hz})
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    A scrolling trace on the recording's clock, with beats as dots, breaths as triangles and gaps
    shaded.

    A beat is found a little after it happens, so its mark appears behind the leading edge.
    The input is a slow stream such as displacement. Up to 8 channels are drawn.

file_format: 1
