CREATE TABLE public.frames (
    system_id bigint NOT NULL,
    number bigint NOT NULL,
    frame_id character varying(128),
    size_bytes integer NOT NULL,
    sent text NOT NULL,
    decision text NOT NULL,
    measurement text,
    has_users boolean DEFAULT true NOT NULL
);
CREATE TABLE public.pinchwave_format (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.static_updates (
    id bigint NOT NULL,
    system_id bigint NOT NULL,
    number bigint NOT NULL,
    status character varying(16) NOT NULL,
    applies boolean NOT NULL,
    automatic boolean NOT NULL,
    attempts integer NOT NULL,
    heartbeat bigint NOT NULL,
    frames integer NOT NULL,
    result text
);
CREATE SEQUENCE public.static_updates_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.static_updates_id_seq OWNED BY public.static_updates.id;
CREATE TABLE public.systems (
    id bigint NOT NULL,
    name character varying(64) NOT NULL COLLATE pg_catalog."C",
    frames bigint NOT NULL,
    design_version bigint NOT NULL,
    config text NOT NULL,
    design text NOT NULL,
    situation text
);
CREATE SEQUENCE public.systems_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.systems_id_seq OWNED BY public.systems.id;
CREATE TABLE public.write_probe (
    id integer NOT NULL,
    filler text NOT NULL
);
ALTER TABLE ONLY public.static_updates ALTER COLUMN id SET DEFAULT nextval('public.static_updates_id_seq'::regclass);
ALTER TABLE ONLY public.systems ALTER COLUMN id SET DEFAULT nextval('public.systems_id_seq'::regclass);
INSERT INTO public.frames VALUES (1, 3, 'größe-1', 594, '{"users_m":[[10.125,3.0],[30.0,3.875]],"frame_id":"größe-1"}', '{"positions_m":[[0.9881986100903055,49.033918624168926]],"powers_w":[0.0011221496145995226,0.0007483478732058517],"rates":[3.1159609375233814,1.2861810051415958],"snr":[7.669572993827185,1.4388161506458514],"spectral_efficiency":2.2010709713324887,"energy_efficiency":1137.3581707608996,"expected_energy_efficiency":1137.3581707608996,"split":[0.5,0.5],"design_version":1,"frame":3,"status":"ok","unserved":[],"solve_ms":1.6449150000426016,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (1, 4, 'größe-2', 589, '{"users_m":[[10.25,3.0],[30.0,3.75]],"frame_id":"größe-2"}', '{"positions_m":[[1.4797953429008341,48.68479943113501]],"powers_w":[0.0010999773859195702,0.0007355210570521614],"rates":[3.169764322462502,1.3017438004873692],"snr":[7.9989976881803875,1.4652668201842578],"spectral_efficiency":2.2357540614749354,"energy_efficiency":1165.821910615967,"expected_energy_efficiency":1165.821910615967,"split":[0.5,0.5],"design_version":1,"frame":4,"status":"ok","unserved":[],"solve_ms":1.5661269999327487,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (1, 5, 'größe-3', 591, '{"users_m":[[10.375,3.0],[30.0,3.625]],"frame_id":"größe-3"}', '{"positions_m":[[1.912618650584929,48.23490763150274]],"powers_w":[0.001079254792580211,0.0007264508610984077],"rates":[3.2153318865103717,1.3242094332288983],"snr":[8.287767684980924,1.5039563853964508],"spectral_efficiency":2.2697706598696348,"energy_efficiency":1192.8251243895652,"expected_energy_efficiency":1192.8251243895652,"split":[0.5,0.5],"design_version":1,"frame":5,"status":"ok","unserved":[],"solve_ms":1.3923710000653955,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (1, 6, 'größe-4', 585, '{"users_m":[[10.5,3.0],[30.0,3.5]],"frame_id":"größe-4"}', '{"positions_m":[[2.339603457224849,47.83371390420926]],"powers_w":[0.0010594639968705033,0.0007171631836749774],"rates":[3.2615290955876195,1.344927112848029],"snr":[8.58998856897078,1.5401736283930778],"spectral_efficiency":2.3032281042178244,"energy_efficiency":1219.7275474171404,"expected_energy_efficiency":1219.7275474171404,"split":[0.5,0.5],"design_version":1,"frame":6,"status":"ok","unserved":[],"solve_ms":1.409743000067465,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (1, 7, 'größe-5', 592, '{"users_m":[[10.625,3.0],[30.0,3.375]],"frame_id":"größe-5"}', '{"positions_m":[[2.8251180473590063,47.34772411830305]],"powers_w":[0.0010361278449261204,0.0007058358049570866],"rates":[3.3186693671037153,1.3694011275389355],"snr":[8.977437711438643,1.583632955146987],"spectral_efficiency":2.3440352473213255,"energy_efficiency":1252.8369950330687,"expected_energy_efficiency":1252.8369950330687,"split":[0.5,0.5],"design_version":1,"frame":7,"status":"ok","unserved":[],"solve_ms":1.3943649998964247,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (2, 3, 'größe-1', 562, '{"users_m":[[10.125,3.0],[30.0,3.875]],"frame_id":"größe-1"}', '{"positions_m":[[0.0,50.0]],"powers_w":[0.001212623332556051,0.0008509944386156475],"rates":[2.8191838138624017,1.3304075092179886],"snr":[6.057630077370393,1.51473697105847],"spectral_efficiency":2.074795661540195,"energy_efficiency":1021.1568992828533,"expected_energy_efficiency":1021.1568992828533,"split":[0.5,0.5],"design_version":1,"frame":3,"status":"ok","unserved":[],"solve_ms":0.03289099981884647,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (2, 4, 'größe-2', 561, '{"users_m":[[10.25,3.0],[30.0,3.75]],"frame_id":"größe-2"}', '{"positions_m":[[0.0,50.0]],"powers_w":[0.00160984399898431,0.0003526200142578524],"rates":[2.7133235813760743,0.2962632130982739],"snr":[5.558307655818399,0.22795969909847313],"spectral_efficiency":1.504793397237174,"energy_efficiency":759.5240699768142,"expected_energy_efficiency":759.5240699768142,"split":[0.5,0.5],"design_version":1,"frame":4,"status":"ok","unserved":[],"solve_ms":0.031139000157054397,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (2, 5, 'größe-3', 516, '{"users_m":[[10.375,3.0],[30.0,3.625]],"frame_id":"größe-3"}', '{"positions_m":[[0.0,50.0]],"powers_w":[0.0013786023136388363,0.0],"rates":[3.1324997964091086,0.0],"snr":[7.769531655930949,0.0],"spectral_efficiency":1.5662498982045543,"energy_efficiency":927.1584831880763,"expected_energy_efficiency":927.1584831880763,"split":[0.5,0.5],"design_version":1,"frame":5,"status":"ok","unserved":[],"solve_ms":0.03071700007239997,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (2, 6, 'größe-4', 558, '{"users_m":[[10.5,3.0],[30.0,3.5]],"frame_id":"größe-4"}', '{"positions_m":[[0.0,50.0]],"powers_w":[0.001298946189003035,0.001037323531171979],"rates":[2.400294874251667,1.5035487818268725],"snr":[4.279110536863647,1.8353931333960656],"spectral_efficiency":1.9519218280392698,"energy_efficiency":900.2769449315941,"expected_energy_efficiency":900.2769449315941,"split":[0.5,0.5],"design_version":1,"frame":6,"status":"ok","unserved":[],"solve_ms":0.029946000040581566,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', NULL, true);
INSERT INTO public.frames VALUES (2, 7, 'größe-5', 511, '{"users_m":[[10.625,3.0],[30.0,3.375]],"frame_id":"größe-5"}', '{"positions_m":[[0.0,50.0]],"powers_w":[0.00143646870712921,0.0],"rates":[3.02833366956617,0.0],"snr":[7.158668199862699,0.0],"spectral_efficiency":1.514166834783085,"energy_efficiency":881.2341760260078,"expected_energy_efficiency":881.2341760260078,"split":[0.5,0.5],"design_version":1,"frame":7,"status":"ok","unserved":[],"solve_ms":0.03063799999836192,"objective_bound":null,"predicted_users_m":null,"travel_m":null,"slots":null,"precoders":null}', '{"snr_db":[12.5,null]}', true);
INSERT INTO public.pinchwave_format VALUES ('2');
INSERT INTO public.static_updates VALUES (1, 1, 1, 'applied', true, false, 1, 3, 5, '{"design": {"version": 2, "split": [0.5310164042303859, 0.0], "positions_m": [0.0, 50.0], "coupling_lengths_m": [0.010109967186533017, 0.015707963267948967], "calibration": null}, "reason": null, "energy_efficiency_before": 1290.653842818285, "energy_efficiency_after": 1334.9552010249286, "spectral_efficiency_before": 2.3881699233693943, "spectral_efficiency_after": 2.4648748127447813}');
INSERT INTO public.static_updates VALUES (2, 2, 1, 'applied', true, false, 1, 4, 5, '{"design": {"version": 2, "split": [0.7070024904169351, 0.0], "positions_m": [29.02606841949796, 29.035059469127663], "coupling_lengths_m": null, "calibration": null}, "reason": null, "energy_efficiency_before": 897.8700741575392, "energy_efficiency_after": 2132.1473663702113, "spectral_efficiency_before": 1.7223854617368999, "spectral_efficiency_after": 2.997896877106915}');
INSERT INTO public.systems VALUES (1, 'slow', 7, 2, '{"mode":"dynamic","objective":"energy_efficiency","algorithm":"fast","effort":"normal","time_limit_ms":1000.0,"num_elements":2,"length_m":50.0,"height_m":3.0,"carrier_hz":28000000000.0,"refractive_index":1.4,"min_spacing_m":0.00535343675,"power_limit_dbm":10.0,"circuit_power_dbm":0.0,"noise_dbm":-90.0,"split":0.5,"positions_m":[0.0,50.0],"tune_split":true,"coupling_per_m":100.0,"window_frames":5,"static_update":"manual","attenuation_db_per_m":0.0,"position_error_m":0.0,"min_rate":0.0,"element_ranges_m":null,"max_move_m":0.5,"position_step_m":null,"report_bound":false,"frame_period_s":null,"lead_s":0.0,"move_energy_j_per_m":0.0,"bandwidth_hz":0.0,"guides_y_m":[0.0],"streams":1,"obstacles":null}', '{"split": [0.5310164042303859, 0.0], "positions_m": [0.0, 50.0]}', '{"layout_m": [2.8251180473590063, 47.34772411830305], "users_m": [[10.625, 3.0, 0.0], [30.0, 3.375, 0.0]]}');
INSERT INTO public.systems VALUES (2, 'fixed', 7, 3, '{"mode":"static","objective":"energy_efficiency","algorithm":"fast","effort":"normal","time_limit_ms":1000.0,"num_elements":2,"length_m":50.0,"height_m":3.0,"carrier_hz":28000000000.0,"refractive_index":1.4,"min_spacing_m":0.00535343675,"power_limit_dbm":10.0,"circuit_power_dbm":0.0,"noise_dbm":-90.0,"split":0.5,"positions_m":[0.0,50.0],"tune_split":true,"coupling_per_m":null,"window_frames":5,"static_update":"manual","attenuation_db_per_m":0.0,"position_error_m":0.0,"min_rate":0.0,"element_ranges_m":null,"max_move_m":null,"position_step_m":null,"report_bound":false,"frame_period_s":null,"lead_s":0.0,"move_energy_j_per_m":0.0,"bandwidth_hz":0.0,"guides_y_m":[0.0],"streams":1,"obstacles":null}', '{"split": [0.6, 0.6], "positions_m": [29.02606841949796, 29.035059469127663]}', NULL);
SELECT pg_catalog.setval('public.static_updates_id_seq', 2, true);
SELECT pg_catalog.setval('public.systems_id_seq', 2, true);
ALTER TABLE ONLY public.frames
    ADD CONSTRAINT frames_by_id UNIQUE (system_id, frame_id);
ALTER TABLE ONLY public.frames
    ADD CONSTRAINT frames_pkey PRIMARY KEY (system_id, number);
ALTER TABLE ONLY public.pinchwave_format
    ADD CONSTRAINT pinchwave_format_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.static_updates
    ADD CONSTRAINT static_updates_by_number UNIQUE (system_id, number);
ALTER TABLE ONLY public.static_updates
    ADD CONSTRAINT static_updates_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.systems
    ADD CONSTRAINT systems_name_key UNIQUE (name);
ALTER TABLE ONLY public.systems
    ADD CONSTRAINT systems_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.write_probe
    ADD CONSTRAINT write_probe_pkey PRIMARY KEY (id);
CREATE INDEX ix_static_updates_status ON public.static_updates USING btree (status);
ALTER TABLE ONLY public.frames
    ADD CONSTRAINT frames_system_id_fkey FOREIGN KEY (system_id) REFERENCES public.systems(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.static_updates
    ADD CONSTRAINT static_updates_system_id_fkey FOREIGN KEY (system_id) REFERENCES public.systems(id) ON DELETE CASCADE;
